"""What the command, boot and conformance tests share."""
