"""Works out from the frames whether a network formed, and what became of a stack's packets.

Nothing here acts on the air, so no digest depends on it, and it can read an old run's frames too.
"""
