"""The schematic as Qt draws it, for the editor and for export."""
