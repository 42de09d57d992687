<?xml version="1.0" encoding="UTF-8"?>
<simconf><simulation>
<mote><interface_config>org.contikios.cooja.interfaces.Position<x>0</x><y>0</y><z>0</z></interface_config><interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>4</id></interface_config></mote>
<mote><interface_config>org.contikios.cooja.interfaces.Position<x>1.2</x><y>0.4</y><z>0</z></interface_config><interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>7</id></interface_config></mote>
<mote><interface_config>org.contikios.cooja.interfaces.Position<x>0.5</x><y>1.9</y><z>1</z></interface_config><interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>9</id></interface_config></mote>
</simulation></simconf>
