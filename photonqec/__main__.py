import sys

from photonqec.cli import main

if __name__ == "__main__":
    sys.exit(main())
