"""Where things stand on the grid: the shapes of parts, wire routes and automatic layout. No Qt here."""
