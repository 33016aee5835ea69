from trussline_stream.cli import main

main()
