"""What every layer needs: text files, language, the log and worker threads."""
