from atrisk.cli import main

main()
