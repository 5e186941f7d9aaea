<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS: this program takes its messages by UDP on loopback, so no publisher waits for its shared memory. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!-- The same as in many_processes.xml, whose place this file takes. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>many_processes</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>100</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="no_shared_memory" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>many_processes</transport_id></userTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
