from spatial_csma.slotted.results.tables import NoteRow as NoteRow  # MOVED
