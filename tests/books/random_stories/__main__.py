import sys

from tests.books.random_stories.long_run import main

sys.exit(main())
