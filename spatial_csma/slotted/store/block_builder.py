from spatial_csma.slotted.results.blocks import block_of as block_of  # MOVED
