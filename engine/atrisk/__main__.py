from atrisk.cli.commands import main

main()
