"""Recording a program on a real device, and playing the device's side again."""
