# Timing of {{ name }}, for when it is the top of a run. Inside a design it needs only that design's clock:
# it has one clock, a synchronous reset, and no false or multicycle paths.
create_clock -name clk -period {{ "%.3f" % (1000 / export.clock_mhz) }} [get_ports clk]

# Some ports pass logic before or after their register, so the design around them gets a quarter of the period.
{% for direction in ("in", "out") %}
set_{{ direction }}put_delay -clock clk {{ "%.3f" % (250 / export.clock_mhz) }} [get_ports {{ "{" }}{{ "rst " if direction == "in" }}{% for _, port, way, bits in ports if way == direction %}{{ port }}{{ "[*]" if bits > 1 }}{{ "" if loop.last else " " }}{% endfor %}{{ "}" }}]
{% endfor %}
