"""The ground between the instruments: surfaces, and which places are protected."""
