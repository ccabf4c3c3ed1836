"""What a UART makes of bytes that were sent at another rate."""


def resample(data: bytes, sent_at: int, read_at: int) -> bytes:
    """Return what is read. A byte without its stop bit is kept, as simple receivers keep it."""
    if sent_at == read_at:
        return data
    bits = [bit for byte in data for bit in (0, *(byte >> shift & 1 for shift in range(8)), 1)]
    width = sent_at / read_at

    def level(time: float) -> int:
        return bits[int(time)] if time < len(bits) else 1

    result = bytearray()
    free_from = 0.0
    for edge, bit in enumerate(bits):
        falls = not bit and (edge == 0 or bits[edge - 1])
        if falls and edge >= free_from and not level(edge + width / 2):
            result.append(sum(level(edge + (shift + 1.5) * width) << shift for shift in range(8)))
            free_from = edge + 9.5 * width
    return bytes(result)
