"""The stack format."""


def recognizes(head: bytes) -> bool:
    return head.startswith((b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05"))
