"""Everything that connects the detectors to files, programs and other libraries."""
