"""What a recorder and its wearer add: the noises and filters, and how each model is shown them."""
