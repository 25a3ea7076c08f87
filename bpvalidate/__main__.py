from bpvalidate.cli import main

main()
