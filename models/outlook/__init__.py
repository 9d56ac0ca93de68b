"""The figures that a committee asks for, all from one forecast's joint paths: the table `outlook`."""
