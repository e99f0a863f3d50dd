from minorunit.cli import main

main()
