"""The synthesiser: real patients' waves on simulated conduction, under noise, with their truth."""
