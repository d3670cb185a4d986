from kynch.cli import main

main()
