"""How each model is scored, on patients and noise that it has not learnt from."""
