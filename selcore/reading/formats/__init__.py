"""From the bytes of a file to its cells. Each reader imports its library when it is first used."""
