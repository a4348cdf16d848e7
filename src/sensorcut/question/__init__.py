"""The arguments of a public function, checked and put into one form."""
