<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS at ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST: look for 100 processes, and not for the first 32 alone. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>many_processes</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>100</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="many_processes" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>many_processes</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
