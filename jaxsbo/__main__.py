from jaxsbo.cli import main

main()
