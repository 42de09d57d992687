"""Files of measurements: levels and delivery ratios."""
