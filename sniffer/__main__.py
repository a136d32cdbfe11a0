import multiprocessing

if __name__ == "__main__":
    # In the portable app, a worker process is this program too, and must go no further.
    multiprocessing.freeze_support()

    from sniffer.cli.main import main

    main()
