# What Autoware's own parameters must be for the `autoware` profile. Put each value in the file of autoware_launch
# that is named above it. `autoware_control` reads them from the running nodes, and waits while any is weaker.

# config/control/vehicle_cmd_gate/vehicle_cmd_gate.param.yaml
/control/vehicle_cmd_gate:
  ros__parameters:
    use_emergency_handling: true
    emergency_acceleration: -4.0
    moderate_stop_service_acceleration: -4.0
    nominal:
      lon_acc_lim_for_lon_vel: [5.0, 5.0, 5.0, 4.0]
      lon_jerk_lim_for_lon_acc: [80.0, 20.0, 20.0, 20.0]

# config/system/mrm_emergency_stop_operator/mrm_emergency_stop_operator.param.yaml
/system/mrm_emergency_stop_operator:
  ros__parameters:
    update_rate: 50
    target_acceleration: -4.0
    target_jerk: -20.0

# config/system/mrm_handler/mrm_handler.param.yaml
/system/mrm_handler:
  ros__parameters:
    update_rate: 50

# config/system/component_state_monitor/topics.yaml, in the entry trajectory_follower_control_cmd.
# It then watches the adapter, and starts the emergency stop if that falls silent.
/system/topic_state_monitor_trajectory_follower_control_cmd:
  ros__parameters:
    topic: /control/platoon/control_cmd
    timeout: 0.15
