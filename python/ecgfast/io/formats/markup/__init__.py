"""The XML formats of resting ECGs: HL7 aECG, GE MUSE and Philips."""
