"""What providers are made of. Plug-ins import it through `minorunit.plugin`."""
