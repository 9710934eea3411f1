from availopt.cli import main

main()
