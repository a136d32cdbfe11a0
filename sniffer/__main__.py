import sys

if __name__ == "__main__":
    # In the portable app, a worker process is this program too, and must go no further.
    if getattr(sys, "frozen", False):
        import multiprocessing

        multiprocessing.freeze_support()

    from sniffer.cli.main import main

    main()
