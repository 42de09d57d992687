def figures_of(network):
    """The typed summary of a `Network` so far."""
    network._recorder.flush()
    return network._recorder.summarise()
