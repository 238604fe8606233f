#!/usr/bin/env python
"""Django's commands, with the embedded services started for those that need a database."""

from egmlab_server.management import main

if __name__ == "__main__":
    main()
