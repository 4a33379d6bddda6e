"""What every other folder uses: errors, files, versioned documents and text."""
