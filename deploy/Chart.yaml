apiVersion: v2
name: electoral-log
description: The bridge, the workers and the help desk of an election's log
type: application
version: 0.2.0
kubeVersion: '>=1.27.0-0'
