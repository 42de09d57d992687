import sys

from spatial_csma.cli import main

sys.exit(main())
