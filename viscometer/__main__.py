"""`python -m viscometer`"""

from viscometer.cli import main

main()
