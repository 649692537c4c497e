"""What a lab measures once a circuit has settled: means, response, spectra and correlations."""
