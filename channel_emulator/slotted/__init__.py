"""The paper's air: links in slots. It is finished, so mend it but add no primitive."""
