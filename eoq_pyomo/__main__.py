from eoq_pyomo.cli import main

if __name__ == "__main__":
    main()
