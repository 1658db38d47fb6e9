"""What every layer needs, and is no part of the language. It is here because all the others may import this one."""
