from dairyplan.cli import main

main()
