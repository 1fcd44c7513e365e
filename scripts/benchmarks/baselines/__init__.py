"""The programs that Ecotone is timed against."""
