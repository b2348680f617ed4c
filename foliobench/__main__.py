from foliobench.cli import main

main()
