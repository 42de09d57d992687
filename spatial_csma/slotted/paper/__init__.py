"""The paper's figures, and the comparisons that it leaves out."""
