"""What firmware and host agree on: faults, CAN messages, wiring and the link's protocol."""
